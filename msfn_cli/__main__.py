"""python -m msfn_cli"""

from msfn_cli.commands.main import main

if __name__ == "__main__":
    main()
