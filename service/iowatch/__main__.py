from iowatch.cli import main

main()
