- {where: {z: 0}, flux: 0}
- {where: {z: 2500 mm}, flux: 0}
- {where: {r: 1750 mm}, h: 25 W/(m2 K), h_std: 5%, ambient: 30 °C}
# The steel holds the rest at this temperature, wherever the face now is.
- {u: 1600 °C, u_std: 10 K, shape: unknown}
