"""The one engine: ask/tell, stopping, results, and the `minimize` loop over them."""
