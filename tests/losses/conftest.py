"""These need PyTorch and JAX, and fail without them. `make test-frameworks` installs both."""

import jax

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_num_cpu_devices", 2)
