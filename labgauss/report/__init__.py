"""The result as its user sees it: the object, its figure and the HTML report."""
