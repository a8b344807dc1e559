"""The 24 constrained problems of Duéñez Guzmán's thesis, with the errors of its appendix corrected."""
