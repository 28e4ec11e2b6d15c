from pdsgate.cli.main import main

main()
