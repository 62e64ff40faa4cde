#include "report/seen.h"

#include <sys/random.h>

enum {
    SLOTS = 1 << 16,
    MOST_USED = SLOTS / 4 * 3
};

static uint64_t mix(uint64_t hash, uint64_t number)
{
    hash = (hash ^ number) * 0x9e3779b97f4a7c15;
    return hash ^ hash >> 29;
}

static uint64_t mix_text(uint64_t hash, const char *text)
{
    while (text != NULL && *text != '\0')
        hash = mix(hash, (unsigned char)*text++);
    return mix(hash, 0);
}

/* The start is drawn at random, so that the command cannot cover one refusal with another of the same hash. */
static uint64_t hash_of(const struct event *event)
{
    static uint64_t start;
    const struct place *place = event->place;
    const struct traffic *traffic = event->traffic;
    const uint64_t use = place != NULL     ? place->needed
                         : traffic != NULL ? (uint64_t)traffic->use << 1 | traffic->is_tcp
                                           : (uint64_t)event->call;

    if (start == 0 && getrandom(&start, sizeof start, GRND_INSECURE) != sizeof start)
        start = 1;
    uint64_t hash = mix(mix(mix(start, event->kind), event->missing), use);
    if (traffic != NULL)
        hash = mix_text(mix_text(hash, traffic->name), traffic->reason);
    return (place != NULL ? mix_text(mix_text(hash, place->path), place->way) : mix_text(hash, event->subject)) | 1;
}

bool seen_before(const struct event *event)
{
    static uint64_t slots[SLOTS];
    static size_t used;
    const uint64_t hash = hash_of(event);
    size_t index = (hash >> 1) % SLOTS;

    while (slots[index] != 0 && slots[index] != hash)
        index = (index + 1) % SLOTS;
    if (slots[index] == hash)
        return true;
    if (used < MOST_USED) {
        slots[index] = hash;
        used++;
    }
    return false;
}
