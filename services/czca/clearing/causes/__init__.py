"""Why a bid or a border got no more, and what one more MW of CZC would be worth."""
