"""The stepping interpreter: the reference engine, and the base of the debugger and of explanations."""
