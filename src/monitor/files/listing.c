#include "monitor/files/listing.h"

#include "base/kernel.h"
#include "monitor/files/lookup.h"

#include <errno.h>

/* A capability is open for reading even without r, so the listing is made here, on the descriptor that was checked. */
long answer_listing(struct request *request)
{
    char entries[32 * 1024];
    const size_t room = (uint32_t)request->arguments[2];
    SCOPED int directory = request_borrow(request, (int)request->arguments[0]);
    letter_set letters;

    if (directory < 0)
        return directory;
    if (descriptor_letters(directory, &letters) && !(letters & LETTER_R))
        return -EACCES;
    if (!request_is_live(request))
        return -ESRCH;
    const long length =
        or_errno(syscall(request->call, directory, entries, room < sizeof entries ? room : sizeof entries));
    const int error = length > 0 ? request_write(request, request->arguments[1], entries, (size_t)length) : 0;
    return error != 0 ? error : length;
}
