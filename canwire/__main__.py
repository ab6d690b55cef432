from canwire.cli.main import main

main()
