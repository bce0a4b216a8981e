name: mfs-cauchy
channels:
  - conda-forge
  - bioconda
dependencies:
  - python>=3.11
  - h5py>=3.11
  - jinja2>=3.1
  - matplotlib>=3.9
  - meshio>=5.3.5
  - netcdf4>=1.7.2
  - networkx>=3.2
  - numpy>=2.4.5
  - openpyxl>=3.1
  - pandas>=2.3.3
  - pydantic>=2.12
  - pygments>=2.18
  - python-dateutil>=2.9
  - pyyaml>=6.0.3
  - scipy>=1.15
  - shapely>=2.1
  - snakemake>=9.27,<10
  - snakemake-executor-plugin-slurm>=2.8
  - threadpoolctl>=3.5
  - trimesh>=4.6
  - xarray>=2025.1.2
  - yte>=1.9
  - pip
  - pip:
      - -e .
