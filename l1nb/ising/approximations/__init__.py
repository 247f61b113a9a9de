"""The paper's three approximations, and the Fisher matrices that they rest on."""
