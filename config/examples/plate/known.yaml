# The edges are insulated, and the underside loses a little heat to the room.
- {where: {x: 0}, flux: 0}
- {where: {x: 60 mm}, flux: 0}
- {where: {y: 0}, flux: 0}
- {where: {y: 40 mm}, flux: 0}
- {where: {z: 0}, h: 10 W/(m2 K), h_std: 30%, ambient: 22 °C}
# The jet cools the top.
- {where: {z: 4 mm}, h: unknown, ambient: 20 °C, ambient_std: 0.2 K}
