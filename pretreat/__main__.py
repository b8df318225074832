from pretreat.cli.main import main

main()
