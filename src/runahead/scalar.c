/* Scalar floating point, which loop bounds and random indices often pass through. */
#include "runahead/machine.h"

#include <string.h>

static double unpack(const union vector *vector, unsigned size)
{
    float narrow = 0;
    double wide = 0;
    memcpy(&narrow, vector->bytes, sizeof(narrow));
    memcpy(&wide, vector->bytes, sizeof(wide));
    return size == sizeof(narrow) ? narrow : wide;
}

static void pack(union vector *vector, unsigned size, double wide)
{
    const float narrow = (float)wide;
    if (size == sizeof(narrow))
        memcpy(vector->bytes, &narrow, sizeof(narrow));
    else
        memcpy(vector->bytes, &wide, sizeof(wide));
}

static double calculate(const struct uop *uop, double a, double b)
{
    switch (uop->op) {
    case OP_FADD:
        return a + b;
    case OP_FSUB:
        return a - b;
    case OP_FMUL:
        return a * b;
    case OP_FDIV:
        return a / b;
    case OP_FMIN:
        return LESSER(a, b);
    default:
        return GREATER(a, b);
    }
}

void scalar_execute(struct machine *machine, const struct uop *uop)
{
    const unsigned size = uop->detail;
    union vector result = vector_read(machine, uop->left);
    const union vector right = vector_read(machine, uop->right);
    const double a = unpack(&result, size);
    const double b = unpack(&right, size);
    if (uop->op == OP_FCOMPARE) {
        const bool unordered = __builtin_isunordered(a, b);
        machine->flags = (struct flags){
            .zero = unordered || a == b, .carry = unordered || a < b, .parity = unordered};
        return;
    }
    if (uop->op == OP_TO_INTEGER) {
        const uint64_t indefinite = 1ULL << (8 * uop->size - 1);
        const bool fits = b > -(double)indefinite && b < (double)indefinite;
        machine_write(machine, uop->result, uop->size, fits ? (uint64_t)(int64_t)b : indefinite);
        return;
    }
    if (uop->op == OP_FROM_INTEGER)
        pack(&result, size, (double)sign_extend(right.words[0], uop->right_size));
    else if (uop->op == OP_FRESIZE)
        pack(&result, size == sizeof(float) ? sizeof(double) : sizeof(float), b);
    else
        pack(&result, size, calculate(uop, a, b));
    vector_write(machine, uop, &result, size);
}
