"""Grids, the PettingZoo environment, designs on scenarios, and their pictures.

The public names are those in `__init__.pyi`. Each loads on first use, so importing this package
is quick, and starts neither pygame nor a plotting library.
"""

import gymnasium
import lazy_loader
import pettingzoo

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

pettingzoo.register("parallel", "gridroute-v0", "gridroute_env:parallel_env")
pettingzoo.register("aec", "gridroute-v0", "gridroute_env:env")
gymnasium.register("gridroute-v0", "gridroute_env:SingleAgentEnv")
gymnasium.register("gridroute-pricing-v0", "gridroute_env:PricingEnv")
