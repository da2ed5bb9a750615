from aiwma.cli import main

main()
