from bbh.cli.main import main

main()
