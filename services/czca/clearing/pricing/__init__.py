"""The prices that follow from a clearing's volumes."""
