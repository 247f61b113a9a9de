"""The paper: the network, its dynamics, exact L1 learning and the three approximations."""
