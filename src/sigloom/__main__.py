from sigloom.cli import main

main()
