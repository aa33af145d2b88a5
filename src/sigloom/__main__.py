from sigloom.cli import start

start()
