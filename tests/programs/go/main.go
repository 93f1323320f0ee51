// Opens and closes two files itself, in turn and under one number, and reads them through C.
// Usage: PROGRAM FILE FILE. It prints how many reads gave other bytes than Go's own. As a library, it exports
// the same as CountWrongReads.
package main

// #include <unistd.h>
// static long word_at(int fd, long page) {
//   long word = 0;
//   return pread(fd, &word, sizeof word, page * 4096) == sizeof word ? word : -1;
// }
import "C"

import (
	"encoding/binary"
	"fmt"
	"os"
)

const pages = 16

func wrongReads(path string, reads int) (wrong int) {
	file, err := os.Open(path)
	if err != nil {
		panic(err)
	}
	defer file.Close()
	content := make([]byte, pages*4096)
	if _, err := file.ReadAt(content, 0); err != nil {
		panic(err)
	}
	for i := 0; i < reads; i++ {
		page := i * 7 % pages
		if uint64(C.word_at(C.int(file.Fd()), C.long(page))) != binary.LittleEndian.Uint64(content[page*4096:]) {
			wrong++
		}
	}
	return wrong
}

//export CountWrongReads
func CountWrongReads(hot, next *C.char) (wrong int) {
	for round := 0; round < 2; round++ {
		wrong += wrongReads(C.GoString(hot), 200000) + wrongReads(C.GoString(next), 1000)
	}
	return wrong
}

func main() {
	fmt.Println(CountWrongReads(C.CString(os.Args[1]), C.CString(os.Args[2])))
}
