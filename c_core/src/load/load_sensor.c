/* The gain, delay and shape of the pack's sensor. The cell has one impedance for the excitation
 * and the load, so the voltage compares the sensor with the board's own current wherever both flow.
 */
#include "load_sensor_private.h"

void zb_learn_sensor(zb_load_fit *fit)
{
    zb_forget_traits(fit);
    zb_learn_from_high_lines(fit);
    zb_learn_from_low_lines(fit);
    if (fit->disagreed && !fit->learned) {
        zb_leave_load_out(fit);
        zb_forget_traits(fit);
    }
    zb_refine_weights(fit);
}
