/* Least squares over a run of lines, by modified Gram-Schmidt on complex columns. */
#include "arithmetic_private.h"
#include "estimate_private.h"
#include "lines_private.h"
#include "tones_private.h"

static bool is_known(const zb_sequence *sequence, uint32_t number)
{
    return number <= ZB_LOW_LINES ? number % sequence->prime != 0
                                  : zb_sequence_line_sign(sequence, number) != 0;
}

uint32_t zb_next_known_line(const zb_sequence *sequence, uint32_t number)
{
    while (number < ZB_LOW_LINES) {
        if (is_known(sequence, ++number)) {
            return number;
        }
    }
    return zb_next_line(sequence, number);
}

uint32_t zb_earlier_known_line(const zb_sequence *sequence, uint32_t number, uint32_t count,
                               uint32_t lowest)
{
    for (uint32_t k = number - 1; count > 0 && k >= lowest && k > 0; k--) {
        if (is_known(sequence, k)) {
            number = k;
            count--;
        }
    }
    return number;
}

static zb_complex in_raw_units(zb_scaled line, zb_scaled unit)
{
    return saturated(zb_scaled_div(line, unit), 0);
}

static zb_raw_line known_line(const zb_burst *burst, uint32_t k)
{
    if (k > ZB_LOW_LINES) {
        return zb_fold_raw_line(&burst->fold, k);
    }
    return (zb_raw_line){in_raw_units(burst->low_lines[k].voltage, burst->fold.unit[ZB_VOLTAGE]),
                         in_raw_units(burst->low_lines[k].current, burst->fold.unit[ZB_CURRENT])};
}

static void make_room(zb_tone_window *window, int channel, uint32_t magnitudes)
{
    const int32_t excess = bit_length(magnitudes >> ZB_WINDOW_BITS);
    window->shifts[channel] = excess;
    for (uint32_t row = 0; excess > 0 && row < window->count; row++) {
        window->lines[channel][row].re >>= excess;
        window->lines[channel][row].im >>= excess;
    }
}

void zb_window_load(zb_tone_window *window, const zb_burst *burst, uint32_t first, uint32_t count)
{
    const zb_sequence *sequence = &burst->sequence;
    const uint32_t top = zb_top_line(sequence);
    uint32_t k = smaller(zb_next_known_line(sequence, first - 1), window->highest_start);
    uint32_t voltages = 0;
    uint32_t currents = 0;
    uint32_t row = 0;
    for (; row < count && k <= top; row++, k = zb_next_known_line(sequence, k)) {
        const zb_raw_line line = known_line(burst, k);
        window->numbers[row] = (uint16_t)k;
        window->lines[ZB_VOLTAGE][row] = line.voltage;
        window->lines[ZB_CURRENT][row] = line.current;
        voltages |= magnitude(line.voltage.re) | magnitude(line.voltage.im);
        currents |= magnitude(line.current.re) | magnitude(line.current.im);
    }
    window->count = row;
    make_room(window, ZB_VOLTAGE, voltages);
    make_room(window, ZB_CURRENT, currents);
}

/* The polynomials are in u = (k - middle) / (k + middle), which is nearly half the logarithm of
 * their ratio. The drift's is divided by k, and has one power fewer. */
uint32_t zb_window_fill_background(zb_tone_window *window, const zb_complex *cause, uint32_t degree)
{
    const int32_t middle = window->numbers[window->count / 2];
    const uint32_t first_q19 = (uint32_t)window->numbers[0] << 19;
    for (uint32_t row = 0; row < window->count; row++) {
        const int32_t k = window->numbers[row];
        const int32_t u_q31 = (k - middle) * (1 << 22) / (k + middle) * (1 << 9);
        int32_t drift = (int32_t)(first_q19 / (uint32_t)k) << (ZB_WINDOW_BITS - 19);
        zb_complex response = cause[row];
        for (uint32_t power = 0; power < degree; power++) {
            window->columns[power][row] = (zb_complex){drift, 0};
            window->columns[degree + power][row] = response;
            drift = mul_high(2 * drift, u_q31);
            response =
                (zb_complex){mul_high(2 * response.re, u_q31), mul_high(2 * response.im, u_q31)};
        }
        window->columns[2 * degree][row] = response;
    }
    return 2 * degree + 1;
}

int64_t zb_window_power(const zb_tone_window *window, const zb_complex *column)
{
    int64_t sum = 0;
    for (const zb_complex *end = column + window->count; column != end; column++) {
        sum = sum + (int64_t)column->re * column->re + (int64_t)column->im * column->im;
    }
    return sum;
}

/* The sum of conj(a) b. */
OUT_OF_LINE static zb_scaled correlation(const zb_complex *a, const zb_complex *b, uint32_t count)
{
    int64_t re = 0;
    int64_t im = 0;
    for (const zb_complex *end = a + count; a != end; a++, b++) {
        re = re + (int64_t)a->re * b->re + (int64_t)a->im * b->im;
        im = im + (int64_t)a->re * b->im + (int64_t)-a->im * b->re;
    }
    return zb_scaled_from(re, im, 0);
}

OUT_OF_LINE static void subtract(zb_complex *a, const zb_complex *b, zb_complex multiple_q32,
                                 uint32_t count)
{
    const int32_t re = multiple_q32.re;
    const int32_t im = multiple_q32.im;
    for (const zb_complex *end = a + count; a != end; a++, b++) {
        *a = (zb_complex){mul_add(mul_sub(a->re, b->re, re), b->im, im),
                          mul_sub(mul_sub(a->im, b->re, im), b->im, re)};
    }
}

/* A column is first scaled to a norm in 2^30..2^31, four times any other's, so that every multiple
 * fits Q32. The multiples that are kept are those of the column as it was. */
void zb_window_eliminate(zb_tone_window *window, uint32_t first, uint32_t end, uint32_t last)
{
    for (uint32_t pivot = first; pivot < end; pivot++) {
        zb_complex *column = window->columns[pivot];
        const zb_scaled norm = real(zb_window_power(window, column), 0);
        const int32_t shift = (33 - norm.exponent) >> 1;
        for (uint32_t row = 0; row < window->count; row++) {
            column[row] =
                (zb_complex){column[row].re * (1 << shift), column[row].im * (1 << shift)};
        }
        const zb_scaled inverse = zb_scaled_div(real(1, -shift), norm);
        for (uint32_t later = pivot + 1; later <= last; later++) {
            zb_complex *other = window->columns[later];
            const zb_scaled multiple =
                zb_scaled_mul(correlation(column, other, window->count), inverse);
            subtract(other, column, to_complex(multiple, 32 - shift), window->count);
            window->multiples[pivot][later] = multiple;
        }
    }
}
