"""Translates a PyTensor graph, gradient included, into one LLVM function.

PyTensor's own backends compile each operation apart, which takes ten times as long as a whole assessment.
This one knows only the operations that statistical models use. Its output is checked against PyTensor at
every compile, and any graph that it cannot translate is left to PyTensor.
"""
