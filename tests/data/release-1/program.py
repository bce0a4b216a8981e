"""Uses the whole Python interface of the first release, and prints what must stay the same."""

import json

import numpy as np

import mfs_cauchy as mfs
from mfs_cauchy.project import SNAKEFILE

shapes = [
    mfs.Circle(radius=2, centre=(1, 0)),
    mfs.Ellipse(a=2, b=1, centre=(0, 1), degrees=30),
    mfs.CassiniOval(a=1, b=1.2, centre=(0, 0)),
    mfs.Polygon(vertices=[(0, 0), (1, 0), (0, 1)]),
    mfs.Sphere(radius=1, centre=(0, 0, 0)),
    mfs.Mesh(vertices=np.eye(4, 3), triangles=[(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)]),
]
numbers = [np.ravel(shape.sample(count=3, start=0.1, stop=0.7)) for shape in shapes]

domain = mfs.Domain(outer=mfs.Circle(), holes=[mfs.Circle(0.4)])
points, normals = domain.sample(boundary=0, count=60, start=0, stop=1)
u = points[:, 0] + 1e-3 * np.random.default_rng(0).standard_normal((2, 60))
data = mfs.CauchyData(points, u=u, dudn=normals[:, 0], normals=normals, u_std=1e-3, dudn_std=1e-3)
field = mfs.reconstruct(domain=domain, data=data, criterion="gcv", N=20, R=3, R_in=0.1)
at = [(0.7, 0.1)]
numbers += [field.u(points=at), field.u_std(at), field.gradient(at), field.gradient_std(at)]
numbers += [field.evaluate(at, along=(0, 1)), field.alpha, field.sensors, field.residuals["u"]]
numbers += [mfs.reconstruct(domain, data, alpha=0.01).u(at), field.noise["dudn"]]
numbers += [mfs.reconstruct(domain, data).u(at).round(2)]

# u = x + x/r² has no flux on the unit circle.
insulated = mfs.reconstruct(domain, mfs.CauchyData(points, 2 * u), insulated=True)
numbers += [insulated.u([(0.8, 0)]).round(2)]
assert isinstance(field, mfs.Field) and field.domain is domain and insulated.warnings == []
assert mfs.plot_field(field, frame=1).axes and SNAKEFILE.endswith("Snakefile")
assert issubclass(mfs.InputError, ValueError)
print(json.dumps([np.ravel(array).tolist() for array in numbers]))
