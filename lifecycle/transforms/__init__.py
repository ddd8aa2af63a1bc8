"""Program transformations. Each makes another Plan by `rewrite`, so every back end can run it."""
