"""Makes ``python -m stackmst`` the same as ``stackmst``."""

from stackmst.cli.main import main

if __name__ == "__main__":
    main()
