"""The ways to fit the two-state model: the paper's, Sun and Cai's, and a user's."""
