"""The stated limits on a graph. Each is far above real use, and stops a mistake from eating the machine."""

FILE_BYTES = 256 * 1024
NESTING = 16
#: Files inside one another, through `use`, `example` or `extends`.
DEPTH = 12
#: After sub-graphs are opened.
BLOCKS = 2000
#: Variants × sweep points × seeds.
RUNS = 1000
