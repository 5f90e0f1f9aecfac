"""The paper's finite objects: distances, lambdas, tree codes and the exhaustive decoder. No I/O."""
