"""The filters behind `polish`, and the fitted rule that blends them."""
