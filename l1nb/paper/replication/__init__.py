"""The paper's experiments, and the tests of its claims: chapters 1 to 5 and the verdict."""
