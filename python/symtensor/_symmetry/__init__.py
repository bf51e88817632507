"""Groups, legs and the paper's form: reading what users type."""
