from tinyfix.board.boot import main

main()
