"""No piece, cell or node of a mesh is lost or renumbered, unless that is said."""

from pathlib import Path

import meshio
import numpy as np
import pytest
import shapely
import skfem
import trimesh
from scipy.io import savemat

from mfs_cauchy import InputError, cli
from mfs_cauchy.files.shapes.boundaries import open_boundary

pytestmark = pytest.mark.usefixtures("disk")
CORNERS = np.array([(0, 0, 0), (2, 0, 0), (2, 1, 0), (0, 1, 0)], float)
HALVES = np.array([(0, 1, 2), (0, 2, 3)])


def areas(name):
    return [shapely.Polygon(own.vertices).area for own in open_boundary(Path(name)).boundaries()]


def volume(name):
    file = open_boundary(Path(name))
    mesh = trimesh.Trimesh(file.table.points(3), file.triangles)
    assert mesh.is_watertight
    return mesh.convex_hull.volume


def vtu(*pieces):
    """Each piece is its points, its cells' nodes and their VTK types."""

    def array(name, values, kind="Int32", width=1):
        numbers = " ".join(map(str, np.hstack(values)))
        shape = f'NumberOfComponents="{width}" ' * (width > 1)
        return f'<DataArray type="{kind}" Name="{name}" {shape}format="ascii">{numbers}</DataArray>'

    text = "".join(
        f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}">'
        f"<Points>{array('Points', points, 'Float64', 3)}</Points>"
        f"<Cells>{array('connectivity', cells)}{array('types', types)}"
        f"{array('offsets', np.cumsum([len(cell) for cell in cells]))}</Cells></Piece>"
        for points, cells, types in pieces
    )
    Path("m.vtu").write_text(
        f'<VTKFile type="UnstructuredGrid" version="0.1"><UnstructuredGrid>{text}'
        "</UnstructuredGrid></VTKFile>"
    )
    return "m.vtu"


def gmsh(elements):
    """Format 2.2, from each element's type, physical group and nodes."""
    nodes = [f"{n} {x} {y} {z}" for n, (x, y, z) in enumerate(CORNERS, 1)]
    cells = [f"{n} {kind} 2 {group} 1 {own}" for n, (kind, group, own) in enumerate(elements, 1)]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", "4", *nodes, "$EndNodes"]
    lines += ["$Elements", str(len(cells)), *cells, "$EndElements", ""]
    Path("m.msh").write_text("\n".join(lines))
    return "m.msh"


def test_every_piece_counts():
    pieces = [(CORNERS + np.array([0, level, 0]), HALVES, [5, 5]) for level in range(3)]
    assert areas(vtu(*pieces)) == [6]


@pytest.mark.parametrize("kind", [22, 69])
def test_mid_side_nodes_bend_the_outline(kind):
    points = [(0, 0, 0), (2, 0, 0), (0, 2, 0), (1, -0.5, 0), (1, 1, 0), (0, 1, 0)]
    assert areas(vtu((points, [range(6)], [kind]))) == [2.5]


def test_mid_side_nodes_bend_a_surface():
    ball = skfem.MeshTet2.init_ball(1)
    cells = ball.dofs.element_dofs.T
    meshio.write_points_cells("curved.vtu", ball.doflocs.T, [("tetra10", cells)])
    meshio.write_points_cells("flat.vtu", ball.doflocs.T, [("tetra", cells[:, :4])])
    assert 1.2 * volume("flat.vtu") < volume("curved.vtu") < 4 / 3 * np.pi


def test_nodes_of_a_higher_order_are_said_to_be_left_out():
    points = np.vstack([CORNERS[:3], np.random.default_rng(0).random((7, 3)) * [1, 1, 0]])
    (warning,) = open_boundary(Path(vtu((points, [range(10)], [69])))).table.warnings
    assert "only their corners count" in warning


@pytest.mark.parametrize("kind", [6, 8])
def test_a_cell_that_cannot_be_read_is_not_skipped(kind):
    points = np.vstack([CORNERS, [(3, 0, 0), (3, 1, 0)]])
    with pytest.raises(InputError, match="m.vtu: .*cannot be read") as caught:
        areas(vtu((points, [*HALVES, (1, 4, 2, 5)], [5, 5, kind])))
    assert "KeyError" not in str(caught.value)


def test_a_cell_in_two_groups_counts_once():
    assert areas(gmsh([(2, group, own) for group in (1, 2) for own in ("1 2 3", "1 3 4")])) == [2]
    tags = {name: [[1, 2]] for name in ("gmsh:physical", "gmsh:geometrical")}
    mesh = meshio.Mesh(np.eye(4, 3), [("tetra", [range(4)] * 2)], cell_data=tags)
    mesh.write("m.msh", "gmsh22", binary=False)
    assert volume("m.msh") == pytest.approx(1 / 6)


def test_a_closed_curve_is_an_outline_and_an_open_one_is_refused():
    sides = [(1, 1, own) for own in ("3 4", "1 2", "4 1", "3 2")]
    assert areas(gmsh(sides)) == [2]
    with pytest.raises(InputError, match="some of them are open"):
        areas(gmsh(sides[:3]))


def test_elements_outside_every_group_count():
    Path("m.msh").write_text(
        "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n"
        "$Entities\n0 0 2 0\n1 0 0 0 2 1 0 1 7 0\n2 0 0 0 2 1 0 0 0\n$EndEntities\n"
        "$Nodes\n1 4 1 4\n2 1 0 4\n1\n2\n3\n4\n0 0 0\n2 0 0\n2 1 0\n0 1 0\n$EndNodes\n"
        "$Elements\n2 2 1 2\n2 1 2 1\n1 1 2 3\n2 2 2 1\n2 1 3 4\n$EndElements\n"
    )
    assert areas("m.msh") == [2]


def test_an_obj_file_keeps_the_numbers_of_its_vertices():
    box = trimesh.creation.box()
    lines = [f"v {x} {y} {z}" for x, y, z in box.vertices]
    lines += [f"vn {x} {y} {z}" for x, y, z in box.face_normals]
    lines += ["f " + " ".join(f"{v + 1}//{n}" for v in own) for n, own in enumerate(box.faces, 1)]
    Path("m.obj").write_text("\n".join(lines))
    np.testing.assert_array_equal(open_boundary(Path("m.obj")).table.points(3), box.vertices)


@pytest.mark.slow
def test_one_matlab_file_may_hold_two_geometries(capsys):
    ball = trimesh.creation.icosphere(1)
    sizes = {"torso": 3, "heart": 1}
    parts = {name: {"pts": r * ball.vertices, "fac": ball.faces + 1} for name, r in sizes.items()}
    savemat("all.mat", parts | {"potvals": np.outer(ball.vertices[:, 0], [1, 2])})
    command = "solve all.mat --sensors all.mat:torso --insulated --N 20 --alpha 1e-4 --out r.nc"
    assert cli.main([*command.split(), *["--boundary", "all.mat"] * 2]) == 1
    assert "--boundary all.mat:NAME" in capsys.readouterr().err
    boundaries = [word for name in sizes for word in ("--boundary", f"all.mat:{name}")]
    assert cli.main([*command.split(), *boundaries]) == 0
    assert "84 points, 2 frames" in capsys.readouterr().out
