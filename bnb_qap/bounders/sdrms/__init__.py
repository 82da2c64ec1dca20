"""The matrix-splitting SDP bounds of Peng, Zhu, Luo and Toh (2013).

Numbers in parentheses refer to their paper, "Semi-definite Programming Relaxation of Quadratic
Assignment Problems based on Nonredundant Matrix Splitting".
"""
