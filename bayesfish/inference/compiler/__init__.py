"""From a PyMC model to machine code for its density, kept between runs. `cache.density_of` is the way in."""
