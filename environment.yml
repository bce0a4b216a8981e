name: mfs-cauchy
channels:
  - conda-forge
  - bioconda
dependencies:
  - python>=3.11
  - jinja2>=3.1
  - matplotlib>=3.9
  - meshio>=5.3.5
  - netcdf4>=1.7
  - networkx>=3.2
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - pydantic>=2.9
  - pygments>=2.18
  - pyyaml>=6.0
  - scipy>=1.13
  - shapely>=2.1
  - snakemake>=9.27
  - snakemake-executor-plugin-slurm>=2.8
  - threadpoolctl>=3.5
  - trimesh>=4.5
  - xarray>=2024.10
  - pip
  - pip:
      - -e .
