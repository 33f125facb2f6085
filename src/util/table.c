#include "util/table.h"

#include <stdlib.h>

static size_t find(const struct table *table, uint64_t key)
{
    size_t index = hash_bits(key, table->bits);
    while (table->entries[index].value && table->entries[index].key != key)
        index = (index + 1) & (table->capacity - 1);
    return index;
}

void *table_get(const struct table *table, uint64_t key)
{
    return table->entries ? table->entries[find(table, key)].value : NULL;
}

static int grow(struct table *table)
{
    struct table grown = {.bits = table->entries ? table->bits + 1 : 4, .count = table->count};
    grown.capacity = (size_t)1 << grown.bits;
    grown.entries = calloc(grown.capacity, sizeof(*grown.entries));
    if (!grown.entries)
        return -1;
    size_t cursor = 0;
    for (const struct table_entry *entry; (entry = table_next(table, &cursor));)
        grown.entries[find(&grown, entry->key)] = *entry;
    free(table->entries);
    *table = grown;
    return 0;
}

int table_put(struct table *table, uint64_t key, void *value)
{
    if (2 * table->count >= table->capacity && grow(table))
        return -1;
    struct table_entry *entry = &table->entries[find(table, key)];
    table->count += !entry->value;
    *entry = (struct table_entry){key, value};
    return 0;
}

void table_remove(struct table *table, uint64_t key)
{
    if (!table_get(table, key))
        return;
    size_t index = find(table, key);
    table->entries[index].value = NULL;
    table->count--;
    /* The rest of the cluster may have probed past this entry. */
    for (;;) {
        index = (index + 1) & (table->capacity - 1);
        const struct table_entry moved = table->entries[index];
        if (!moved.value)
            return;
        table->entries[index].value = NULL;
        table->entries[find(table, moved.key)] = moved;
    }
}

struct table_entry *table_next(const struct table *table, size_t *cursor)
{
    while (table->entries && *cursor < table->capacity)
        if (table->entries[(*cursor)++].value)
            return &table->entries[*cursor - 1];
    return NULL;
}

void table_clear(struct table *table)
{
    free(table->entries);
    *table = (struct table){0};
}
