"""The options, and the plan that they give: N, the sizes and the guarantee. No I/O."""
