// Longstaff and Schwartz's method, with QuantLib's basis functions and regression. The loop over
// paths is our own, and is leaner than its accounting engine.

#pragma once

#include "work.hpp"

#include <ql/methods/montecarlo/genericlsregression.hpp>
#include <ql/models/marketmodels/callability/swapforwardbasissystem.hpp>

#include <numeric>

class Bermudan {
  public:
    Bermudan(const Work& work, MarketModelEvolver& trainer, Size paths)
    : work_(work), basis_(work.model->evolution().rateTimes(), exerciseTimes(work)) {
        std::vector<std::vector<NodeData>> data(1 + work.periods / work.first,
                                                std::vector<NodeData>(paths, {0, 0, {}, 0, true}));
        for (Size path = 0; path < paths; ++path)
            walk(trainer, [&](Size date, Real reward) {
                data[date + 1][path] = {std::max(reward, 0.0), 0.0, values_, 0.0, true};
                return false;
            });
        genericLongstaffSchwartzRegression(data, coefficients_);
    }

    Real value(MarketModelEvolver& evolver) {
        Real paid = 0.0;
        walk(evolver, [&](Size date, Real reward) {
            const auto& weights = coefficients_[date];
            if (reward > 0 &&
                reward > std::inner_product(values_.begin(), values_.end(), weights.begin(), 0.0))
                paid = reward;
            return paid > 0;
        });
        return paid;
    }

  private:
    static std::vector<Time> exerciseTimes(const Work& work) {
        std::vector<Time> times;
        for (Size period = work.first; period <= work.periods; period += work.first)
            times.push_back(period * work.accrual);
        return times;
    }

    template <class Decide> void walk(MarketModelEvolver& evolver, Decide ends) {
        evolver.startNewPath();
        basis_.reset();
        Real discount = 1.0 / (1.0 + work_.accrual * work_.firstForward);
        for (Size period = 1; period <= work_.periods; ++period) {
            evolver.advanceStep();
            const CurveState& curve = evolver.currentState();
            if (period % work_.first == 0) {
                basis_.nextStep(curve);
                basis_.values(curve, values_);
                for (Real& value : values_)  // Rewards are in today's money, so these are too.
                    value *= discount;
                const Real swap = curve.coterminalSwapAnnuity(period - 1, period - 1) *
                                  (curve.coterminalSwapRate(period - 1) - work_.strike);
                if (ends(period / work_.first - 1, discount * swap))
                    return;
            }
            discount /= 1.0 + work_.accrual * curve.forwardRate(period - 1);
        }
    }

    const Work& work_;
    SwapForwardBasisSystem basis_;
    std::vector<Real> values_;
    std::vector<std::vector<Real>> coefficients_;
};
