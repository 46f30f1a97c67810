"""The paper's two-state model: its posterior, its estimator and its diagnostics."""
