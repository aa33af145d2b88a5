"""Step blocks and feedback: typing a loop, fusing its blocks, and compiling them into one function."""
