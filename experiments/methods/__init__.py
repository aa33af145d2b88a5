"""The methods paragraph: what a run did, as statements that run.json keeps, and those as prose."""
