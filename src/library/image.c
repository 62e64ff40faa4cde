/* The monitor's program. It lies in the library, so that nothing on the disk has to be found or trusted. */
#include "library/image.h"

__asm__(".pushsection .rodata.monitor_image, \"a\"\n"
        ".globl monitor_image, monitor_image_end\n"
        ".hidden monitor_image, monitor_image_end\n"
        "monitor_image: .incbin \"src/library/monitor\"\n"
        "monitor_image_end:\n"
        ".popsection");
