from fastargo.cli import main

main()
