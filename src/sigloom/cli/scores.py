"""A comparison on a terminal."""

from sigloom.cli.terminal import print_table, printable
from sigloom.experiments.comparison import Comparison


def print_comparison(title: str, comparison: Comparison) -> None:
    print(printable(title) + " (simulated)" * comparison.simulated, end="\n\n")
    board = comparison.scoreboard
    if board.headings:
        headings = [f"{heading.name.replace('_', ' ')}\n{heading.unit}" for heading in board.headings]
        rows = [
            [row.label, *(f"{'*' * cell.best}{cell.value}{cell.spread and ' ±'}{cell.spread}" for cell in row.cells)]
            for row in board.rows
        ]
        print_table(["variant", *headings], rows, numbers=True)
        print(board.caption)
    for order, reason in comparison.refused.items():
        print(f"{order}: {reason}")
