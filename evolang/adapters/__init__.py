"""Other libraries' interfaces. Each is a module of its own, such as `evolang.adapters.scipy`."""
